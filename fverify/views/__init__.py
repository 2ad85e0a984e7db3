"""How each result looks: its tables, sentences, JSON and plots."""
