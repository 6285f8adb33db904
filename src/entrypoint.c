#include <R_ext/Rdynload.h>
#include <R_ext/Utils.h>
#include <Rinternals.h>
#include <setjmp.h>
#include <stddef.h>

void R_init_undercount_extendr(void *dll);
void register_extendr_panic_hook(void);

/* This may jump, so it is called from R code and never from a Rust frame. */
static void check_interrupt(void) { R_CheckUserInterrupt(); }

/* A user's handler may leave R code by a jump, which must not pass over Rust's frames. So the
   jump is held until Rust has ended its threads and returned, and is then resumed. */
static SEXP held_jump;
static int is_jump_held = 0;

struct poll {
  SEXP function;
  double done, planned;
  int sampling;
  const double *efficiency;
  int parameters;
};

static SEXP call_poll(void *data) {
  const struct poll *poll = data;
  SEXP done = PROTECT(Rf_ScalarReal(poll->done));
  SEXP planned = PROTECT(Rf_ScalarReal(poll->planned));
  SEXP sampling = PROTECT(Rf_ScalarLogical(poll->sampling));
  SEXP efficiency = PROTECT(Rf_allocVector(REALSXP, poll->parameters));
  for (int i = 0; i < poll->parameters; i++) REAL(efficiency)[i] = poll->efficiency[i];
  SEXP call = PROTECT(Rf_lang5(poll->function, done, planned, sampling, efficiency));
  SEXP answer = Rf_eval(call, R_BaseEnv);
  UNPROTECT(5);
  return answer;
}

static void hold_jump(void *place, Rboolean jumps) {
  if (jumps) longjmp(*(jmp_buf *)place, 1);
}

/* Calls an R function of the progress, within hearing of the user's handlers. Says whether it
   returned TRUE. */
int undercount_poll(SEXP function, double done, double planned, int sampling,
                    const double *efficiency, int parameters) {
  struct poll poll = {function, done, planned, sampling, efficiency, parameters};
  jmp_buf place;
  if (setjmp(place)) {
    is_jump_held = 1;
    return 0;
  }
  return Rf_asLogical(R_UnwindProtect(call_poll, &poll, hold_jump, &place, held_jump)) == TRUE;
}

static void resume_jump(void) {
  if (!is_jump_held) return;
  is_jump_held = 0;
  R_ContinueUnwind(held_jump);
}

static const R_CMethodDef c_routines[] = {
    {"check_interrupt", (DL_FUNC)&check_interrupt, 0, NULL},
    {"resume_jump", (DL_FUNC)&resume_jump, 0, NULL},
    {NULL, NULL, 0, NULL}};

void R_init_undercount(DllInfo *dll) {
  held_jump = R_MakeUnwindCont();
  R_PreserveObject(held_jump);
  register_extendr_panic_hook();
  R_registerRoutines(dll, c_routines, NULL, NULL, NULL);
  R_init_undercount_extendr(dll);
}
