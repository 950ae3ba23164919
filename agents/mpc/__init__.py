"""Morgan, Chung and Hadaegh: "Decentralized Model Predictive Control of Swarms of Spacecraft Using Sequential
Convex Programming"."""
