//! The IntScript language, for intcodec.
