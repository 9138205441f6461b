"""The problems as users state them: validation, rules and exact costs."""
