#include "aladin_team.h"

void aladin_team_init(aladin_team *team) {
    double *memory = team->memory + ALADIN_COORDINATOR_MEMORY;
    aladin_coordinator_init(&team->coordinator, team->memory);
    for (int a = 0; a < ALADIN_AGENTS; a++) {
        aladin_agent_init(&team->agents[a], aladin_members[a], memory);
        memory += aladin_members[a]->kind->memory;
    }
}

void aladin_team_begin(aladin_team *team, int budget, int shift) {
    aladin_coordinator_begin(&team->coordinator, budget, shift);
    for (int a = 0; a < ALADIN_AGENTS; a++) aladin_agent_begin(&team->agents[a], shift);
}

aladin_status aladin_team_exchange(aladin_team *team) {
    const aladin_status status = team->coordinator.status;
    for (int a = 0; a < ALADIN_AGENTS; a++) {
        aladin_coordinator_order(&team->coordinator, a, team->order);
        if (aladin_agent_answer(&team->agents[a], team->order, team->report) == ALADIN_RUNNING)
            aladin_coordinator_take(&team->coordinator, a, team->report);
    }
    aladin_coordinator_decide(&team->coordinator);
    return status;
}

aladin_status aladin_team_step(aladin_team *team, int budget, int shift) {
    const long most = ALADIN_MOST_EXCHANGES(budget);
    aladin_team_begin(team, budget, shift);
    for (long done = 0; done < most; done++)
        if (aladin_team_exchange(team) != ALADIN_RUNNING) break;
    return team->coordinator.status;
}
