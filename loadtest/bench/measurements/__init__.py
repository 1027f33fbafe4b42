"""One module for each measurement. Its docstring says what is inside the timed region."""
