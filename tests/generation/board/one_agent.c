/* The firmware of one pendulum's agent, with a mailbox in place of a driver for the link. */
#include "cart_agent.h"

double measured[4], inputs[12], order[CART_ORDER_SIZE], report[CART_REPORT_SIZE];
volatile int has_order;

int main(void) {
    static aladin_agent agent;
    static double memory[CART_MEMORY];
    aladin_agent_init(&agent, &cart_2_member, memory);
    for (;;) {
        cart_set_now(&agent, measured);
        aladin_agent_begin(&agent, 1);
        while (aladin_agent_answer(&agent, has_order ? order : 0, report) == ALADIN_RUNNING) has_order = 0;
        cart_get_u(&agent, inputs);
    }
}
