//! Reading a CakePHP app's settings and models.
