import builtins
import dataclasses
import hashlib
from types import SimpleNamespace

import pytest
from PIL import Image

from bot.config import Settings
from bot.imaging.pool import Pool
from bot.safety.default_model import DEFAULT_MODEL
from bot.safety.local import LocalModel
from bot.safety.network import Layout, ModelError, Network
from tests.stage import art
from tests.stage.internet import Internet

OTHER_LAYOUT = """
size = 96
axes = "NHWC"
output = "logits"
labels = ["general", "sensitive", "explicit"]
safe = ["general", "sensitive"]
"""


def test_the_score_is_one_minus_the_chance_of_safe(tmp_path):
    network = Network(art.write_model(tmp_path / "m.onnx"))
    assert network.score(art.scoring(0.7)) == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_toml_file_describes_any_other_classifier(tmp_path, encoding):
    weights = [[0, 0, 0.04], [0, 0, -0.08], [0, 0, 0.04]]
    art.write_model(tmp_path / "m.onnx", size=96, channels_last=True, softmax=False, weights=weights, bias=[0, 0, -8])
    (tmp_path / "m.toml").write_text(OTHER_LAYOUT, encoding, newline="\r\n")
    assert Network(tmp_path / "m.onnx").score(art.painting(100)) == pytest.approx(1 / 3, abs=0.01)


def test_channels_are_ordered_before_they_are_normalised():
    layout = Layout(size=16, channels="BGR", divide_by=255, mean=(0.5, 0, 0), std=(0.5, 1, 2))
    assert layout.tensor(Image.new("RGB", (5, 9), (255, 51, 0)))[0, :, 0, 0] == pytest.approx([-1, 0.2, 0.5])


@pytest.mark.parametrize(
    ("model", "toml", "cause"),
    [
        ({"size": 96}, None, "takes a shape"),
        ({"softmax": False}, None, "sum to 1"),
        ({"bias": [0, 0, -9]}, None, "flags a blank picture"),
        ({}, 'labels = ["a", "b"]\nsafe = ["a"]', "gives 3 numbers"),
        ({}, 'safe = ["fine"]', "`safe` should name"),
        ({}, "sise = 3", "sise"),
        ({}, "size = ", "cannot be read"),
    ],
)
def test_a_model_that_does_not_fit_is_refused_as_it_loads(tmp_path, model, toml, cause):
    if toml:
        (tmp_path / "m.toml").write_text(toml)
    with pytest.raises(ModelError, match=cause):
        Network(art.write_model(tmp_path / "m.onnx", **model))


@pytest.mark.parametrize(("system", "advice"), [("win32", r"Visual C\+\+ runtime"), ("linux", "DLL load failed")])
async def test_a_runtime_that_does_not_load_gives_advice(environment, web, monkeypatch, system, advice):
    def without_its_libraries(name, *arguments, usual=builtins.__import__):
        if name == "onnxruntime":
            raise ImportError("DLL load failed while importing onnxruntime_pybind11_state")
        return usual(name, *arguments)

    monkeypatch.setattr("builtins.__import__", without_its_libraries)
    monkeypatch.setattr("bot.safety.network.sys", SimpleNamespace(platform=system))
    with pytest.raises(ModelError, match=f"^ONNX Runtime .*{advice}"):
        await LocalModel(Settings.from_text(environment), web, Pool(1)).load()


class TestTheDefaultModel:
    @pytest.fixture
    async def hub(self, tmp_path):
        async with Internet() as hub:
            hub.model = art.write_model(tmp_path / "source.onnx").read_bytes()
            hub.place = f"hub.test/{DEFAULT_MODEL.repository}/resolve/{DEFAULT_MODEL.revision}/{DEFAULT_MODEL.path}"
            hub.files[hub.place] = hub.model
            yield hub

    @pytest.fixture
    def model(self, hub, web, tmp_path):
        def build(**more):
            endpoint = f"http://127.0.0.1:{hub.port}/hub.test/"
            settings = Settings.from_text({"DATA_DIR": str(tmp_path / "data"), "HF_ENDPOINT": endpoint} | more)
            default = dataclasses.replace(DEFAULT_MODEL, sha256=hashlib.sha256(hub.model).hexdigest())
            return LocalModel(settings, web, Pool(1), default)

        return build

    async def test_it_is_fetched_once_and_never_while_starting(self, hub, model):
        await (first := model()).load()
        assert first.trouble
        assert not hub.visits
        await first.obtain()
        await (second := model()).load()
        assert (await second.rate(art.lurid())).value > 0.99
        assert len(hub.visits["hub.test"]) == 1

    async def test_a_wrong_hash_is_thrown_away(self, hub, model, tmp_path):
        hub.files[hub.place] += b"tampered"
        with pytest.raises(ModelError, match="SHA-256"):
            await model().obtain()
        assert not list(tmp_path.glob("data/**/*.onnx"))

    async def test_a_failed_fetch_is_retried_and_a_spoiled_file_replaced(self, hub, model, tmp_path):
        await model().obtain()
        (stored,) = tmp_path.glob("data/**/*.onnx")
        stored.write_bytes(hub.model[:50])
        hub.faults["hub.test"] = iter([500, 404, None]).__next__
        await (local := model()).keep_trying(pause=0)
        assert (local.trouble, stored.read_bytes()) == (None, hub.model)

    async def test_offline_means_offline(self, hub, model):
        with pytest.raises(ModelError, match="HF_HUB_OFFLINE"):
            await model(HF_HUB_OFFLINE="1").obtain()
        assert not hub.visits
