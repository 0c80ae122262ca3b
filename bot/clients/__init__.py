"""One client a web service: HTTP in, typed values out."""
