# The published method with CasADi's SQP method for the local problems.
algorithm: aladin-alpha
local_solver: sqpmethod
