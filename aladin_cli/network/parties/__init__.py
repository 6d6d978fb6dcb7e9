"""The back end for parties: independent processes that trust each other only with numbers.

links     encrypted connections to the keys on the roster
wire      what a message looks like
streams   messages in order and once, over any link that works
session   who has come, who differs and who is lost
ranks     the `Communicator` of those who are present
"""
