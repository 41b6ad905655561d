/* What a C compiler makes of one variable annuity month with no options, input or output: six funds, a ratchet
 * death benefit, a lifetime withdrawal benefit, dynamic lapses and six ledger lines, over 64 scenarios.
 * Prints contract-scenario-months a CPU second. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define SCENARIOS 64
#define FUNDS 6
#define MONTHS 360
#define CONTRACTS 15000

enum line { CHARGES, DEATH_CLAIMS, INCOME_CLAIMS, OTHER_FLOWS, CASH_VALUE, IN_FORCE, LINES };

struct month {
    double returns[FUNDS][SCENARIOS];
    double ledger[LINES][SCENARIOS];
};

struct contract {
    double holdings[FUNDS][SCENARIOS];
    double death_base[SCENARIOS], income_base[SCENARIOS], lives[SCENARIOS];
};

static _Alignas(64) struct month months[MONTHS];
static _Alignas(64) struct contract contract;

static inline double lesser(double a, double b) { return a < b ? a : b; }
static inline double greater(double a, double b) { return a > b ? a : b; }

static void advance(struct contract *restrict c, struct month *restrict m, int t) {
    const double death_rate = 8e-4 + 2.5e-5 * t;
    const double surrender_charge = t < 72 ? 0.04 : 0.0;
    const double income_rate = t >= 48 ? 0.05 / 12 : 0.0;
    const double ratchets = (t + 1) % 12 ? 0.0 : 1.0;
    for (int s = 0; s < SCENARIOS; s++) {
        double after[FUNDS], account = 0;
        for (int f = 0; f < FUNDS; f++) {
            after[f] = c->holdings[f][s] * m->returns[f][s];
            account += after[f];
        }
        const double per_account = 1 / greater(account, 1e-6);
        const double charged = lesser(account, 0.0011 * account + 0.0007 * c->income_base[s]);
        const double income = income_rate * c->income_base[s];
        const double drawn = lesser(income, account - charged);
        account -= charged + drawn;

        const double death_base = greater(c->death_base[s] - income, ratchets * account);
        const double income_base = greater(c->income_base[s], ratchets * account);
        const double multiplier = greater(0.25, lesser(1, 2.375 - 1.25 * income_base * per_account));
        const double opening = c->lives[s], deaths = opening * death_rate;
        const double lapses = (opening - deaths) * 0.006 * multiplier, closing = opening - deaths - lapses;

        m->ledger[CHARGES][s] += opening * charged;
        m->ledger[DEATH_CLAIMS][s] += deaths * greater(0, death_base - account);
        m->ledger[INCOME_CLAIMS][s] += opening * (income - drawn);
        m->ledger[OTHER_FLOWS][s] += lapses * account * surrender_charge - 7 * opening;
        m->ledger[CASH_VALUE][s] += closing * account * (1 - surrender_charge);
        m->ledger[IN_FORCE][s] += closing;
        c->death_base[s] = death_base;
        c->income_base[s] = income_base;
        c->lives[s] = closing;
        for (int f = 0; f < FUNDS; f++) c->holdings[f][s] = after[f] * (account * per_account);
    }
}

int main(void) {
    for (int t = 0; t < MONTHS; t++)
        for (int i = 0; i < FUNDS * SCENARIOS; i++)
            months[t].returns[i / SCENARIOS][i % SCENARIOS] = 0.945 + 0.12 * rand() / RAND_MAX;

    const clock_t started = clock();
    for (int number = 0; number < CONTRACTS; number++) {
        const double premium = 80000 + number;
        for (int s = 0; s < SCENARIOS; s++) {
            for (int f = 0; f < FUNDS; f++) contract.holdings[f][s] = premium / FUNDS;
            contract.death_base[s] = premium;
            contract.income_base[s] = 1.15 * premium;
            contract.lives[s] = 1;
        }
        for (int t = 0; t < MONTHS; t++) advance(&contract, &months[t], t);
    }
    const double seconds = (double)(clock() - started) / CLOCKS_PER_SEC;

    double sum = 0; /* printed, so that the compiler cannot drop the work */
    for (int t = 0; t < MONTHS; t++)
        for (int i = 0; i < LINES * SCENARIOS; i++) sum += months[t].ledger[i / SCENARIOS][i % SCENARIOS];
    printf("%.6g %g\n", (double)CONTRACTS * SCENARIOS * MONTHS / seconds, sum);
    return 0;
}
