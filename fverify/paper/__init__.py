"""The tables and claims of Patnaik, Sidhardh and Semperlotti, recomputed."""
