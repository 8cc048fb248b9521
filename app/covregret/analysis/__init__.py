"""The steps that questions share: binding a problem, hindsight, checks, and assembling a report."""
