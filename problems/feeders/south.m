function mpc = south
% A made-up 20 kV feeder whose solar park makes more than it uses. Bus 1 is the 110 kV side of its
% transformer, and the generator there stands for the grid while the feeder is studied alone.
mpc.version = '2';
mpc.baseMVA = 20;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1 3 0.0 0.0 0 0 1 1 0 110 1 1.10 0.90;
    2 1 1.5 0.5 0 0 1 1 0  20 1 1.05 0.95;
    3 1 2.2 0.8 0 0 1 1 0  20 1 1.05 0.95;
    4 1 1.1 0.3 0 0 1 1 0  20 1 1.05 0.95;
    5 1 0.7 0.2 0 0 1 1 0  20 1 1.05 0.95;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1 0 0 30 -30 1 20 1 30 -30;
    5 0 0  2  -2 1 20 1 12   0;
];

% from to r x b rateA rateB rateC ratio angle status
mpc.branch = [
    1 2 0.004 0.075 0 25 0 0 1 0 1;
    2 3 0.046 0.058 0 14 0 0 0 0 1;
    3 4 0.062 0.066 0 12 0 0 0 0 1;
    4 5 0.074 0.070 0 12 0 0 0 0 1;
];

% model startup shutdown n c2 c1 c0
mpc.gencost = [
    2 0 0 3 0.00 40 0;
    2 0 0 3 0.05  2 0;
];
