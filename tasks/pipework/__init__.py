"""Chooses buildings and pipes together: a prize-collecting Steiner tree on a town's streets.

`candidates` lays out what could be built, and `costs` says what a network costs. Given what each building's heat is
worth, `fast` finds a good network in milliseconds, and `exact` improves it and proves a bound. docs/pipework.md gives
the methods.
"""
