"""Reading and writing: tables, model files and saved fits."""
