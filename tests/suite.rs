//! The kernel against the float references.
