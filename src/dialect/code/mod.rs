//! What baked code must know of its engine.
