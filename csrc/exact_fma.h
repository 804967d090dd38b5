/* x * y + z, rounded once, as C's fma should be. MinGW's is not, and which C runtime a Windows
   build gets depends on its compiler. */
#ifndef GPA_EXACT_FMA_H
#define GPA_EXACT_FMA_H

double gpa_exact_fma(double x, double y, double z);

#endif
