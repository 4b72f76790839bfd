"""The papers' tables and figures: seeded jobs, a cache, a verdict for each published number, and a report."""
