//! Deletes due rows and their dependents.
