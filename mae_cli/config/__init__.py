"""The config. Read the files in this order, since each uses only those before it:

document and base; circuit and protocol, which declare the keys; defaults and upgrade; experiment,
the whole config; uses and plugins; components; loading; origins and reference.
"""
