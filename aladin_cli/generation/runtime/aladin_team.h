/* All agents and the coordinator in one program, with no link between them. */
#ifndef ALADIN_TEAM_H
#define ALADIN_TEAM_H

#include "aladin.h"

#ifdef __cplusplus
extern "C" {
#endif

extern const aladin_member *const aladin_members[ALADIN_AGENTS];

typedef struct {
    aladin_coordinator coordinator;
    aladin_agent agents[ALADIN_AGENTS];
    double order[ALADIN_LONGEST_ORDER], report[ALADIN_LONGEST_REPORT];
    double memory[ALADIN_COORDINATOR_MEMORY + ALADIN_ALL_AGENTS_MEMORY];
} aladin_team;

void aladin_team_init(aladin_team *team);
void aladin_team_begin(aladin_team *team, int budget, int shift);
/* One round of orders and reports. Call it for as long as it returns ALADIN_RUNNING. */
aladin_status aladin_team_exchange(aladin_team *team);
/* A whole step. */
aladin_status aladin_team_step(aladin_team *team, int budget, int shift);

#ifdef __cplusplus
}
#endif

#endif
