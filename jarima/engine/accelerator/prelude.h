// What every generated kernel begins with. `number` and `whole_number` are defined before it.

typedef signed char int8;
typedef short int16;
typedef int int32;
typedef long long int64;
typedef unsigned char uint8;
typedef unsigned short uint16;
typedef unsigned int uint32;
typedef unsigned long long uint64;
typedef float float32;
typedef double float64;

// The threads of a warp keep each cell side by side, so that one access to memory serves them all.
union Cell { number real; whole_number whole; };
#define WARP 32
#define CELL(position) cells[(position) * WARP]
#define ROLLED _Pragma("unroll 1")
#define INFINITE with_bits_of<double>(0x7ff0000000000000LL)
#define NOT_A_NUMBER with_bits_of<double>(0x7ff8000000000000LL)

template <class To, class From> __device__ To with_bits_of(From from) {
    To to;
    memcpy(&to, &from, sizeof to);
    return to;
}

template <class T> struct Complex {
    T real, imaginary;
    __device__ Complex(T real, T imaginary = 0) : real(real), imaginary(imaginary) {}
    __device__ Complex operator-() const { return {-real, -imaginary}; }
    __device__ Complex operator+(Complex z) const { return {real + z.real, imaginary + z.imaginary}; }
    __device__ Complex operator-(Complex z) const { return *this + -z; }
    __device__ Complex operator*(Complex z) const {
        return {real * z.real - imaginary * z.imaginary, real * z.imaginary + imaginary * z.real};
    }
    __device__ Complex operator/(Complex z) const {
        const T scale = 1 / (z.real * z.real + z.imaginary * z.imaginary);
        return *this * Complex(z.real * scale, -z.imaginary * scale);
    }
};
typedef Complex<float> complex64;
typedef Complex<double> complex128;

template <class T> __device__ Complex<T> exp(Complex<T> z) {
    return {exp(z.real) * cos(z.imaginary), exp(z.real) * sin(z.imaginary)};
}
template <class T> __device__ T magnitude(Complex<T> z) { return hypot(z.real, z.imaginary); }
template <class T> __device__ T magnitude(T x) { return x < 0 ? -x : x; }
inline __device__ float magnitude(float x) { return fabs(x); }
inline __device__ double magnitude(double x) { return fabs(x); }

// By reflection, the recurrence and the asymptotic series: Abramowitz and Stegun 6.3.7, 6.3.5 and 6.3.18.
template <class T> __device__ T digamma(T x) {
    const T pi = 3.141592653589793;
    T sum = x < T(0.5) ? -pi / tan(pi * x) : 0;
    for (x = x < T(0.5) ? 1 - x : x; x < 16; x += 1) sum -= 1 / x;
    const T u = 1 / (x * x);
    const T series = T(1. / 12) - u * (T(1. / 120) - u * (T(1. / 252) - u * (T(1. / 240) - u * T(1. / 132))));
    return sum + log(x) - 1 / (2 * x) - u * series;
}
