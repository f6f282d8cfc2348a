"""The functions under test, and how the trusted core turns them into vectors."""
