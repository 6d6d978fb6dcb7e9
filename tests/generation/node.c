/* One agent of the kind `cart`, or the coordinator, with standard input and output as its link.
 * Each message comes after a number that says whether it has arrived. */
#include <stdio.h>
#include <stdlib.h>

#include "cart_agent.h"

static double take(void) {
    double value;
    if (fread(&value, sizeof value, 1, stdin) != 1) exit(0);
    return value;
}

static const double *receive(double *message, int size) {
    if (take() == 0) return NULL;
    for (int i = 0; i < size; i++) message[i] = take();
    return message;
}

static void send(int status, const double *message, int size) {
    const double head[] = {status, size};
    fwrite(head, sizeof *head, 2, stdout);
    fwrite(message, sizeof *message, (size_t)size, stdout);
    fflush(stdout);
}

static void run_agent(const aladin_member *member) {
    aladin_agent agent;
    /* Each is an allocation of its own, so that the sanitizer sees any overrun. */
    double memory[CART_MEMORY], order[CART_ORDER_SIZE], report[CART_REPORT_SIZE], plan[5];
    aladin_agent_init(&agent, member, memory);
    for (int step = 0;; step++) {
        cart_set_now(&agent, take());
        cart_set_bend(&agent, take());
        aladin_agent_begin(&agent, step > 0);
        while (aladin_agent_answer(&agent, receive(order, CART_ORDER_SIZE), report) == ALADIN_RUNNING)
            send(ALADIN_RUNNING, report, CART_REPORT_SIZE);
        plan[0] = agent.violation;
        cart_get_u(&agent, plan + 1);
        send(agent.status, plan, 5);
    }
}

static void run_coordinator(void) {
    aladin_coordinator coordinator;
    double memory[ALADIN_COORDINATOR_MEMORY], order[CART_ORDER_SIZE], report[CART_REPORT_SIZE];
    aladin_coordinator_init(&coordinator, memory);
    for (int step = 0;; step++) {
        aladin_coordinator_begin(&coordinator, (int)take(), step > 0);
        for (;;) {
            for (int a = 0; a < ALADIN_AGENTS; a++) {
                aladin_coordinator_order(&coordinator, a, order);
                send(coordinator.status, order, CART_ORDER_SIZE);
            }
            if (coordinator.status != ALADIN_RUNNING) break;
            for (int a = 0; a < ALADIN_AGENTS; a++)
                aladin_coordinator_take(&coordinator, a, receive(report, CART_REPORT_SIZE));
            aladin_coordinator_decide(&coordinator);
        }
    }
}

int main(int count, char **arguments) {
    if (count > 1)
        run_agent(atoi(arguments[1]) == CART_0_NUMBER ? &cart_0_member : &cart_1_member);
    else
        run_coordinator();
    return 0;
}
