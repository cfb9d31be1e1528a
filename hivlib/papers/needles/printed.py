"""The paper's longer formulas, transcribed with their slips. Its P_n and P_h are p_n and p_h."""

__all__: list[str] = []

SYSTEM = {
    "S1": "M - f*p_n*(1 - rho)*(Ni/(Nc + Ni))*S1 + theta2*S2 - (theta1 + mu)*S1",
    "E1": "f*p_n*(1 - rho)*(Ni/(Nc + Ni))*S1 + theta2*E2 - (theta1 + mu + nu)*E1",
    "I1": "nu*E1 - (theta3 + mu + epsilon)*I1 + theta4*I2",
    "S2": "theta1*S1 - theta2*S2 - mu*S2",
    "E2": "theta1*E1 - (theta2 + mu + nu)*E2",
    "I2": "nu*E2 + theta3*I1 - (theta4 + mu + epsilon)*I2",
    "A": "(I1 + I2)*epsilon - (mu + gamma)*A",
    "Nc": "rho*f*S1 + rho*f*E1 + rho*(1 - omega)*f*I1 - (1 - rho)*f*p_h*I1*Nc/(Nc + Ni) - eta*Nc",
    "Ni": "rho*omega*f*I1 + (1 - rho)*f*p_h*I1*Nc/(Nc + Ni) - eta*Ni",
}

DISEASE_FREE = dict.fromkeys(SYSTEM, "0") | {
    "S1": "(mu + theta2)*M/(mu*(theta1 + mu + theta2))",
    "S2": "theta1*M/(mu*(theta1 + mu + theta2))",
    "Nc": "rho*f*(mu + theta2)*M/(mu*(theta1 + mu + theta2)*eta)",
}

_BELOW_I = (
    "(theta1*(mu^2 + mu*theta4 + 2*mu*epsilon + epsilon*theta4 + epsilon^2 + mu*theta3"
    " + theta3*epsilon))"
)
_BELOW_N = "(eta*(I1*(rho + p_h - p_h*rho) + rho*(S1 + E1)))"
ENDEMIC = {
    "E1": "(mu + nu + theta2)*E2/theta1",
    "I1": "(mu*theta2 + theta2*theta4 + nu*theta4 + mu*theta4 + theta1*theta4 + mu*epsilon"
    f" + nu*epsilon + mu^2 + nu*mu + theta2*epsilon)*nu*E2/{_BELOW_I}",
    "I2": "(mu*theta3 + theta2*theta3 + nu*theta3 + mu*theta1 + theta1*theta3 + epsilon*theta1)"
    f"*nu*E2/{_BELOW_I}",
    "A": "(mu + nu + theta2 + theta1)*nu*epsilon*E2/((mu + gamma)*(mu + epsilon)*theta1)",
    "S1": "(M + theta2*E2 - (mu + nu + theta1)*E1)*(mu + theta2)/(mu*(mu + theta1 + theta2))",
    "S2": "(M + theta2*E2 - (mu + nu + theta1)*E1)*theta1/(mu*(mu + theta1 + theta2))",
    # The paper writes In_1 for I1 here, and in its initial values.
    "Nc": f"f*rho^2*(I1^2*(1 - omega) + (S1 + E1)*(2 - omega)*I1 + (S1 + E1)^2)/{_BELOW_N}",
    "Ni": f"(rho*omega + p_h - p_h*rho)*(I1 + S1 + E1)*f*rho*I1/{_BELOW_N}",
}

DELTA1 = {"delta1": "(mu + theta1 + theta2 + nu)*theta4 + (mu + epsilon)*(mu + theta2 + nu)"}
_BELOW_R1 = (
    "(rho*(mu + epsilon)*(mu + epsilon + theta4 + theta3)*(mu + nu)*(mu + theta2 + nu + theta1))"
)
R1 = f"nu*p_n*(1 - rho)*(rho*omega - p_h*rho + p_h)*delta1*f/{_BELOW_R1}"
R1_AFTER_A5 = (
    "(nu*p_n*(1 - rho)*(rho*omega - p_h*rho + p_h)*(mu + theta1 + theta2 + nu)*theta4"
    f" + (mu + epsilon)*(mu + theta2 + nu)*f)/{_BELOW_R1}"
)
R1_NOBODY_LEAVES = (
    "f*nu*p_n*(1 - rho)*(rho*omega - p_h*rho + p_h)"
    "/(rho*(mu + epsilon + theta3)*(mu + nu + theta1))"
)
R0_NOBODY_LEAVES = f"({R1_NOBODY_LEAVES})^(1/3)"
R0_NO_PROGRAMME = (
    "(f*nu*p_n*(1 - rho)*(rho*omega - p_h*rho + p_h)/(rho*(mu + epsilon)*(mu + nu)))^(1/3)"
)

E2 = (
    "M*theta1*rho*K4*(R1 - 1)/(K1*(mu*K2*(1 - rho)*delta1*nu*p_h"
    " + mu*rho*K2*(delta2*theta4 + K3) + rho*K4*(R1 - 1)))"
)
E2_ABBREVIATIONS = {
    "K1": "(mu + nu)*(mu + nu + theta2 + theta1)*(mu + theta2 + theta1)",
    "K2": "mu + theta2 + theta1",
    "K3": "(mu + epsilon)*(mu + epsilon + theta3 + nu)*(mu + theta2 + nu)",
    "K4": "(mu + theta2)*(mu + epsilon)*(mu + theta3 + epsilon + theta4)*(mu + nu)"
    "*(mu + theta1 + nu + theta2)",
    **DELTA1,
    "delta2": "nu*theta1 + (nu + epsilon + mu)*theta2 + (mu + nu)*(nu + epsilon + mu)",
}

JACOBIAN = [
    row.split()
    for row in (
        "a11    0      0       theta2 0      0       0   0   K",
        "0      a22    0       0      theta2 0       0   0   L",
        "0      nu     a33     0      0      theta4  0   0   0",
        "theta1 0      0       a44    0      0       0   0   0",
        "0      theta1 0       0      a55    0       0   0   0",
        "0      0      theta3  0      nu     a66     0   0   0",
        "0      0      epsilon 0      0      epsilon a77 0   0",
        "f*rho  f*rho  M       0      0      0       0   a88 0",
        "0      0      N       0      0      0       0   0   a99",
    )
]
JACOBIAN_ABBREVIATIONS = {
    "a11": "-theta1 - mu",
    "a22": "-theta1 - mu - nu",
    "a33": "-theta3 - mu - epsilon",
    "a44": "-theta2 - mu",
    "a55": "-mu - theta2 - nu",
    "a66": "-theta4 - mu - epsilon",
    "a77": "-mu - gamma",
    "a88": "-eta",
    "a99": "-eta",  # printed as a89
    "K": "-p_n*(1 - rho)*eta/rho",
    "L": "p_n*(1 - rho)*eta/rho",
    "M": "rho*(1 - omega)*f - (1 - rho)*p_h*f",
    "N": "rho*omega*f + (1 - rho)*p_h*f",
}
CONSTANT_TERM = (
    "eta*(mu + epsilon)*(mu + theta4 + epsilon + theta3)*(mu + nu)*(mu + theta2 + nu + theta1)"
    "*(1 - R1)"
)

K = [
    ["0", "0", "theta2/(mu + theta2 + nu)", "0", "p_n*(1 - rho)/rho"],
    ["nu/(mu + theta1 + nu)", "0", "0", "theta4/(mu + theta4 + epsilon)", "0"],
    ["theta1/(mu + theta1 + nu)", "0", "0", "0", "0"],
    ["0", "theta3/(mu + theta3 + epsilon)", "nu/(mu + theta2 + nu)", "0", "0"],
    ["0", "(rho*omega*f + (1 - rho)*p_h*f)/(mu + theta3 + epsilon)", "0", "0", "0"],
]
COEFFICIENTS = {
    "A5": "rho*(mu + nu + theta1)*(mu + epsilon + theta3)*(mu + theta2 + nu)"
    "*(mu + theta4 + epsilon)",
    "A3": "rho*((mu + nu)*theta2*theta3*theta4 + (mu + nu)^2*theta3*theta4"
    " + (mu + epsilon)^2*theta2*theta1 + (mu + nu)*theta1*theta3*theta4"
    " + (mu + epsilon)*(theta1*theta2*theta3 + theta1*theta2*theta4)"
    " + 2*theta1*theta2*theta3*theta4)",
    "A2": "nu*f*(rho*omega + p_h - p_h*rho)*p_n*(1 - rho)*(mu + theta2 + nu)"
    "*(mu + theta4 + epsilon)",
    "A1": "theta1*theta2*theta3*theta4*lambda",
    "A0": "f*nu*(1 - rho)*theta1*theta4*p_n*(rho*omega + p_h - p_h*rho)",
}
