"""The database: tables, migrations, and one small repository a subject."""
