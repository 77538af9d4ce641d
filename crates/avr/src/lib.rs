//! Arduino images and the serial host of intcodec.
