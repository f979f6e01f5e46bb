//! What the report says was not seen, and ThreadSanitizer's suppressions.
