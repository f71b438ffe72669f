"""Other tools' files, read into models and written from them."""
