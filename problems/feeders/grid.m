function mpc = grid
% A made-up ring of six buses at 110 kV with one cross line. The feeders hang on buses 4 and 6.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1 3  0  0 0 0 1 1 0 110 1 1.06 0.94;
    2 2 35 10 0 0 1 1 0 110 1 1.06 0.94;
    3 1 70 24 0 8 1 1 0 110 1 1.06 0.94;
    4 1 20  6 0 0 1 1 0 110 1 1.06 0.94;
    5 2 45 14 0 0 1 1 0 110 1 1.06 0.94;
    6 1 15  4 0 0 1 1 0 110 1 1.06 0.94;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1 0 0 70 -50 1 100 1 180 20;
    2 0 0 40 -30 1 100 1  70  5;
    5 0 0 45 -30 1 100 1  90  5;
];

% from to r x b rateA rateB rateC ratio angle status
mpc.branch = [
    1 2 0.016 0.064 0.020 90 0 0 0 0 1;
    2 3 0.021 0.083 0.024 75 0 0 0 0 1;
    3 4 0.018 0.071 0.018 60 0 0 0 0 1;
    4 5 0.024 0.092 0.026 60 0 0 0 0 1;
    5 6 0.015 0.058 0.016 60 0 0 0 0 1;
    6 1 0.019 0.077 0.022 55 0 0 0 0 1;
    1 4 0.034 0.131 0.036 45 0 0 0 0 1;
];

% model startup shutdown n c2 c1 c0
mpc.gencost = [
    2 0 0 3 0.030 24 0;
    2 0 0 3 0.085 33 0;
    2 0 0 3 0.070 37 0;
];
