//! Generator of the built-in textures.
