"""The forecast round: scenarios, explanation, the revision, and storing it all."""
