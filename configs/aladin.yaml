# The default: barrier ALADIN with a filter line search. It needs no tuning.
algorithm: aladin
