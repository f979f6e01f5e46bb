//! What the program's source calls the memory that its code uses.
