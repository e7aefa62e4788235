"""Notifications: the outbox, and the webhooks and mail that it feeds."""
