"""The files in which other optimizers keep their runs. They are read without those packages."""
