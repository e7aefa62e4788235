"""Runs the analyses that SaTScan's parameter files describe."""
