#include <iostream>
#include <particle.h>

int main() {
    ParticleSystem *system = nullptr;
    const int status = particle_system_new(0, nullptr, nullptr, &system);
    std::cout << particle_message() << '\n';
    return status == PARTICLE_ERROR ? 0 : 1;
}
