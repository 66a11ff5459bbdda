// Plays slots in ns-3, and says which transmissions arrive. Path loss, interference and decoding are all ns-3's.
//
// Input:   alpha noise channels nodes slots
//          for each node:  x y
//          for each slot:  its number of transmissions, and for each:  sender receiver channel power threshold
// Output:  a line for each slot, with a 1 or a 0 for each transmission.

#include <ns3/constant-position-mobility-model.h>
#include <ns3/net-device.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/simulator.h>
#include <ns3/single-model-spectrum-channel.h>
#include <ns3/spectrum-error-model.h>
#include <ns3/spectrum-interference.h>
#include <ns3/spectrum-phy.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <string>
#include <vector>

using namespace ns3;

// The error model counts whole bytes in 32 bits. A second at this width resolves the SINR finely, without overflow.
constexpr double HERTZ = 1e8;

// It listens to the sender that it is told to. ns-3's HalfDuplexIdealPhy would lock on to the first.
class Radio : public SpectrumPhy {
 public:
  Radio(Vector position, Ptr<SpectrumValue> noise) : bands(noise->GetSpectrumModel()) {
    place->SetPosition(position);
    air->SetErrorModel(CreateObject<ShannonSpectrumErrorModel>());
    air->SetNoisePowerSpectralDensity(noise);
  }

  // By Shannon's formula, a packet of this size gets through just if the SINR reaches the threshold.
  void Expect(Ptr<SpectrumPhy> sender, double threshold, char* verdict) {
    peer = sender;
    packet = Create<Packet>(static_cast<uint32_t>(HERTZ * std::log2(1 + threshold) / 8));
    arrived = verdict;
  }

  void StartRx(Ptr<SpectrumSignalParameters> signal) override {
    air->AddSignal(signal->psd, signal->duration);
    if (signal->txPhy != peer) return;
    air->StartRx(packet, signal->psd);
    Simulator::Schedule(signal->duration, &Radio::EndRx, this);
  }

  Ptr<MobilityModel> GetMobility() const override { return place; }
  Ptr<const SpectrumModel> GetRxSpectrumModel() const override { return bands; }
  Ptr<NetDevice> GetDevice() const override { return nullptr; }
  Ptr<Object> GetAntenna() const override { return nullptr; }
  void SetDevice(Ptr<NetDevice>) override {}
  void SetMobility(Ptr<MobilityModel>) override {}
  void SetChannel(Ptr<SpectrumChannel>) override {}

 private:
  void EndRx() { *arrived = air->EndRx() ? '1' : '0'; }

  Ptr<const SpectrumModel> bands;
  Ptr<MobilityModel> place = CreateObject<ConstantPositionMobilityModel>();
  Ptr<SpectrumInterference> air = CreateObject<SpectrumInterference>();
  Ptr<SpectrumPhy> peer;
  Ptr<Packet> packet;
  char* arrived = nullptr;
};

template <typename T>
T Read() {
  T value;
  NS_ABORT_MSG_UNLESS(std::cin >> value, "the input is cut short or malformed");
  return value;
}

Ptr<SpectrumChannel> Medium(double alpha) {
  // Inside the reference distance the loss is flat, so that distance is tiny. The gain is then distance^-alpha.
  const double reference = 1e-9;
  auto loss = CreateObject<LogDistancePropagationLossModel>();
  loss->SetPathLossExponent(alpha);
  loss->SetReference(reference, 10 * alpha * std::log10(reference));
  auto medium = CreateObject<SingleModelSpectrumChannel>();
  medium->AddPropagationLossModel(loss);
  return medium;
}

// Each slot gets new radios, so that no rounding error of one slot's sums is left over for the next.
std::string PlaySlot(double alpha, Ptr<SpectrumValue> noise, const std::vector<Vector>& nodes) {
  auto medium = Medium(alpha);
  std::string verdicts(Read<size_t>(), '?');
  for (char& verdict : verdicts) {
    auto sender = CreateObject<Radio>(nodes.at(Read<size_t>()), noise);
    auto receiver = CreateObject<Radio>(nodes.at(Read<size_t>()), noise);
    auto signal = Create<SpectrumSignalParameters>();
    signal->txPhy = sender;
    signal->duration = Seconds(1);
    signal->psd = Create<SpectrumValue>(noise->GetSpectrumModel());
    const auto channel = Read<size_t>();
    (*signal->psd)[channel] = Read<double>() / HERTZ;
    receiver->Expect(sender, Read<double>(), &verdict);
    medium->AddRx(receiver);
    Simulator::ScheduleNow(&SpectrumChannel::StartTx, medium, signal);
  }
  Simulator::Run();
  Simulator::Destroy();
  return verdicts;
}

int main() {
  const auto alpha = Read<double>();
  // With no noise at all, a lone sender's SINR is infinite, which the error model cannot count in bytes.
  const auto noisePower = std::max(Read<double>(), 1e-30);
  Bands bands(Read<size_t>());
  double edge = HERTZ;
  for (BandInfo& band : bands) {
    band = {edge, edge + HERTZ / 2, edge + HERTZ};
    edge += HERTZ;
  }
  auto noise = Create<SpectrumValue>(Create<SpectrumModel>(bands));
  *noise = noisePower / HERTZ;

  std::vector<Vector> nodes(Read<size_t>());
  const auto slots = Read<size_t>();
  for (Vector& node : nodes) node = {Read<double>(), Read<double>(), 0};
  for (size_t slot = 0; slot < slots; ++slot) std::cout << PlaySlot(alpha, noise, nodes) << '\n';
}
