"""The gene-selection analysis of Shi, Huang, Jiao and Yang (2018, Tables II to IV), on any data."""
