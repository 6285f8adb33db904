#include <R_ext/Rdynload.h>
#include <R_ext/Utils.h>
#include <stddef.h>

void R_init_undercount_extendr(void *dll);
void register_extendr_panic_hook(void);

/* This may jump, so it is called from R code and never from a Rust frame. */
static void check_interrupt(void) { R_CheckUserInterrupt(); }

static const R_CMethodDef c_routines[] = {
    {"check_interrupt", (DL_FUNC)&check_interrupt, 0, NULL},
    {NULL, NULL, 0, NULL}};

void R_init_undercount(DllInfo *dll) {
  register_extendr_panic_hook();
  R_registerRoutines(dll, c_routines, NULL, NULL, NULL);
  R_init_undercount_extendr(dll);
}
