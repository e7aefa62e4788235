"""What runs, jobs and schedules share: lanes, claims, attempts, cancelling and recurrence."""
