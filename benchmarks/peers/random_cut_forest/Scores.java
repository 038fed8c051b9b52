import com.amazon.randomcutforest.parkservices.AnomalyDescriptor;
import com.amazon.randomcutforest.parkservices.ThresholdedRandomCutForest;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;

/** Replaces each value in the files that it is given with the forest's score over the forest's own threshold. */
public class Scores {
    private static final int SHINGLE = 8;

    public static void main(String[] files) {
        Arrays.stream(files).parallel().map(Path::of).forEach(Scores::score);
    }

    private static void score(Path file) {
        ThresholdedRandomCutForest forest = ThresholdedRandomCutForest.builder()
                .dimensions(SHINGLE).shingleSize(SHINGLE).internalShinglingEnabled(true).randomSeed(0).build();
        try {
            ByteBuffer values = ByteBuffer.wrap(Files.readAllBytes(file));
            for (int at = 0; at < values.capacity(); at += Double.BYTES) {
                AnomalyDescriptor found = forest.process(new double[] {values.getDouble(at)}, 0L);
                values.putDouble(at, found.getThreshold() > 0 ? found.getRCFScore() / found.getThreshold() : 0.0);
            }
            Files.write(file, values.array());
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }
}
