//! Recognises a project's build system, and builds the project for recording.
