"""Knowledge bases, and the import of users' tables. Private."""
