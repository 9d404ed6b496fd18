"""Working with PostgreSQL: the embedded server, COPY, migrations, roles and stored files."""
