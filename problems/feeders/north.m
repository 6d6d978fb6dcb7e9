function mpc = north
% A made-up 20 kV feeder with a gas engine. Bus 1 is the 110 kV side of its transformer, and the
% generator there stands for the grid while the feeder is studied alone.
mpc.version = '2';
mpc.baseMVA = 10;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1 3 0.0 0.0 0 0 1 1 0 110 1 1.10 0.90;
    2 1 2.1 0.7 0 0 1 1 0  20 1 1.05 0.95;
    3 1 3.4 1.1 0 0 1 1 0  20 1 1.05 0.95;
    4 1 2.6 0.9 0 0 1 1 0  20 1 1.05 0.95;
    5 1 1.8 0.6 0 0 1 1 0  20 1 1.05 0.95;
    6 1 2.9 1.0 0 0 1 1 0  20 1 1.05 0.95;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1 0 0 30.0 -30.0 1 10 1 30 -30;
    5 0 0  1.5  -1.5 1 10 1  5   0;
];

% from to r x b rateA rateB rateC ratio angle status
mpc.branch = [
    1 2 0.002 0.040 0 25 0 0 0.99 0 1;
    2 3 0.018 0.024 0 12 0 0 0    0 1;
    3 4 0.027 0.031 0  8 0 0 0    0 1;
    4 5 0.035 0.033 0  6 0 0 0    0 1;
    3 6 0.041 0.037 0  6 0 0 0    0 1;
];

% model startup shutdown n c2 c1 c0
mpc.gencost = [
    2 0 0 3 0.0 40 0;
    2 0 0 3 1.6 33 0;
];
