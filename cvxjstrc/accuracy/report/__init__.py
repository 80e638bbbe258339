"""The benchmark's report and its charts."""
